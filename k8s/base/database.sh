#!/usr/bin/env bash
# Backs up or restores MLflow's database. libpq's variables say which; by default `mlflow`, over the socket.
# Usage: database.sh backup FOLDER | database.sh restore FILE
set -euo pipefail
export PGUSER=${PGUSER:-mlflow} LC_ALL=C
database=${PGDATABASE:-mlflow}
now=$(date -u +%Y%m%dT%H%M%SZ)

backup() {
    local folder=$1 kept=${BACKUPS_KEPT:-14} all
    [[ $kept =~ ^[1-9][0-9]*$ ]] || { echo "BACKUPS_KEPT is '$kept'. Set it to 1 or more." >&2; exit 2; }
    umask 077
    # Only a dump that can be read to its end gets a backup's name, and only then do older ones go.
    pg_dump --format=custom --file="$folder/partial" "$database"
    pg_restore --file=/dev/null "$folder/partial"
    mv "$folder/partial" "$folder/mlflow-$now.dump"
    all=("$folder"/mlflow-*Z.dump)
    ((${#all[@]} <= kept)) || rm -- "${all[@]:0:${#all[@]}-kept}"
    echo "$folder/mlflow-$now.dump"
}

sql() {
    psql --no-psqlrc --quiet --tuples-only --no-align --set=ON_ERROR_STOP=1 --dbname=template1 \
        --set=live="$database" --set=new="${database}_restoring" --set=old="${database}_replaced_$now"
}

# Into a new database, which then takes the name: a bad file changes nothing, and what was there is kept.
restore() {
    sql <<<'DROP DATABASE IF EXISTS :"new"; CREATE DATABASE :"new" TEMPLATE template0;'
    pg_restore --single-transaction --no-owner --dbname="${database}_restoring" "$1"
    sql <<'SQL'
SELECT count(*) > 0 AS present FROM pg_database WHERE datname = :'live' \gset
BEGIN;
\if :present
SELECT count(pg_terminate_backend(pid, 5000)) FROM pg_stat_activity WHERE datname = :'live' \gset
ALTER DATABASE :"live" RENAME TO :"old";
\echo The database as it was is kept as :old
\endif
ALTER DATABASE :"new" RENAME TO :"live";
COMMIT;
SQL
    echo "Restored $1"
}

case ${1:-}:$# in
    backup:2 | restore:2) "$@" ;;
    *) echo "Usage: database.sh backup FOLDER | database.sh restore FILE" >&2; exit 2 ;;
esac
