export * from './agent.ts';
export * from './exchange.ts';
export * from './frame.ts';
export * from './replies.ts';
export * from './request-reader.ts';
