export { Cookies } from './cookies.ts';
export { findHeader, type HttpLogin, type HttpReply, type HttpRequest } from './messages.ts';
export { sendHttp } from './request.ts';
