export { readAgentConfig } from './agent-config.ts';
export { ItemCreator } from './item-creator.ts';
export { type Line, openInput, readLines } from './lines.ts';
export { openPipe } from './named-pipe.ts';
export { createPeer, type TlsOptions } from './peer.ts';
export { type Measurement, parseMeasurements, splitNames } from './pipe-lines.ts';
export { parseSenderLine } from './sender-lines.ts';
export { TRAPPER_PORT } from './trapper-address.ts';
export { sendRows, sendToCluster } from './trapper-client.ts';
