import "../import_cycle" as back;
