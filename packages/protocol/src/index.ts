export * from './agent.ts';
export * from './exchange.ts';
export * from './frame.ts';
export * from './replies.ts';
export * from './request-reader.ts';
export * from './http/cookies.ts';
export type { HttpLogin } from './http/login.ts';
export * from './http/request.ts';
export { fileIn, runToSuccess } from './programs.ts';
