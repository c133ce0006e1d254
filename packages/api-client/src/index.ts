export { type ApiCall, ApiRefusal } from './api-call.ts';
export { apiUrl, caller, type ClientOptions, withApi } from './api-client.ts';
