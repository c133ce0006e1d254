export { Cookies } from './cookies.ts';
export type { HttpLogin } from './login.ts';
export { headerOf, type HttpReply, type HttpRequest, sendHttp } from './request.ts';
