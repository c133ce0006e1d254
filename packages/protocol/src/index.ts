export { type AgentReply, askAgent, askNewAgent, NOT_SUPPORTED } from './agent.ts';
export { exchange, type Peer, TimeoutError, Unreachable } from './exchange.ts';
export { isExpected } from './expected-peer.ts';
export { encodeFrame, FrameError, FrameReader } from './frame.ts';
export { OLD_REPLY, parseOldRequest } from './old-request.ts';
export { failureReply, senderReply } from './replies.ts';
export { parseRequest, type SenderRow, type TrapperRequest } from './request-reader.ts';
export { parseSyslog, SyslogStream } from './syslog.ts';
export { AgentTls, identityOf, type PeerIdentity, TLS_HANDSHAKE, UNENCRYPTED } from './tls.ts';
