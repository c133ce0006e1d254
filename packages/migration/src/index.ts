export { migrateFromZabbix } from './migrate.ts';
