export { type RunningServer, type ServerBackends, type ServerOptions, startServer } from './server.ts';
