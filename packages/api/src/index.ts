export { Api } from './api.ts';
export { addApiRoutes } from './routes.ts';
