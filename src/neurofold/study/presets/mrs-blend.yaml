extends: mrs-classic
description: Another name for mrs-classic.
