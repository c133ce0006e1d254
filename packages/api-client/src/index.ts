export { type ApiCall, ApiResponseError } from './api-call.ts';
export { type ClientOptions, createApiCall, parseApiUrl, withApi } from './api-client.ts';
