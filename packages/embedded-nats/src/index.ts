export { type EmbeddedNatsOptions, startEmbeddedNats } from './embedded-nats.ts';
