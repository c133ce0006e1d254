export { readAuthority, writeAuthority } from './authority-file.ts';
export { type EmbeddedNatsOptions, startEmbeddedNats } from './embedded-nats.ts';
