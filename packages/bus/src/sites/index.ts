export * from './access.ts';
export { Downlink } from './downlink.ts';
export * from './share.ts';
export { siteSubjects } from './subjects.ts';
export * from './token.ts';
export { type ShareRequest, Uplink } from './uplink.ts';
