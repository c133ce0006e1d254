export { Creator } from './item-creator.ts';
export { type Line, openInput, readLines } from './lines.ts';
export { openPipe } from './named-pipe.ts';
export { type Measurement, measurementsIn, splitNames } from './pipe-lines.ts';
export { peerAt, sendRows, type TlsOptions } from './trapper-client.ts';
