export { readBackup } from './backup/format.ts';
export { restore } from './backup/restore.ts';
export { BACKUP_ADDRESS_FILE, serveBackups } from './backup/serve.ts';
export { Doctor } from './doctor/doctor.ts';
export { createHealthHost } from './health-templates.ts';
export { raisePartitions } from './raise-partitions.ts';
export { applyAtStart, ensureStreams, install, type SetupOptions } from './setup.ts';
