export { Api } from './api.ts';
export { addApiRoutes } from './routes.ts';
export type { Context, ProxyStanding } from './context.ts';
export { latestValues, retentionOf } from './last-values.ts';
export { type Applied, applyFiles } from './methods/configuration.ts';
