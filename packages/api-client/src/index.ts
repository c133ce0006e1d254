export { type ApiCall, ApiRefusal } from './api-call.ts';
export { type ClientOptions, createApiCall, parseApiUrl, withApi } from './api-client.ts';
