export { type RunningServer, type ServerBackends, type ServerOptions, startServer } from './server.ts';
export { BACKUP_ADDRESS_FILE } from './backup/serve.ts';
export { readBackup } from './backup/format.ts';
export { restore } from './backup/restore.ts';
