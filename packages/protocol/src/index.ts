export * from './agent.ts';
export * from './exchange.ts';
export * from './frame.ts';
export * from './sender.ts';
