export { BackgroundJob } from './background-job.ts';
export { watchDiskSpace } from './disk-space.ts';
export { type HttpApp, serveHttp } from './http.ts';
export { retry } from './retry.ts';
export { Service } from './service.ts';
