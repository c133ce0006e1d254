export { migrateFromZabbix } from './migrate.ts';
export { type Call, type Leftover, Refusal } from './side.ts';
