"""How a model fares in service: figures by period, alarms, and the comparison with a shadow."""
