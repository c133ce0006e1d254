export { Api } from './api.ts';
export { addApiRoutes } from './routes.ts';
export type { Context, ProxyStanding } from './context.ts';
export { latestValues } from './last-values.ts';
export { applyFiles } from './methods/configuration.ts';
