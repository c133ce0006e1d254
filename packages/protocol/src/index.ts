export { type AgentReply, NOT_SUPPORTED, queryAgent, queryAgentWithJson } from './agent.ts';
export { exchange, type Peer, TimeoutError, UnreachableError } from './exchange.ts';
export { isExpectedPeer } from './expected-peer.ts';
export { encodeFrame, FrameError, FrameReader } from './frame.ts';
export { LEGACY_REPLY, parseLegacyRequest } from './legacy-request.ts';
export { failureReply, senderReply } from './replies.ts';
export {
  PAGE,
  readRequest,
  RequestLimitError,
  RowPages,
  type SenderRow,
  type TrapperRequest,
} from './request-reader.ts';
export { parseSyslog, type SyslogMessage } from './syslog.ts';
export { type SyslogLine, SyslogStream } from './syslog-stream.ts';
export { AgentTls, identityOf, type PeerIdentity, TLS_HANDSHAKE, UNENCRYPTED } from './tls.ts';
