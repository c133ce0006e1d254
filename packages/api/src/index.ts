export { Api } from './api.ts';
export { addApiRoutes } from './routes.ts';
export type { Context, ProxyStanding } from './context.ts';
