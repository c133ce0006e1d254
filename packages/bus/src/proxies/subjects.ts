type Purpose = 'values' | 'relay' | 'heartbeat' | 'config' | 'notice' | 'inbox';

/**
 * Every subject that a proxy may use. `source` is the proxy's escaped name, or `*` for every proxy. The subject strings
 * are a wire format, which released proxies use.
 */
export function proxySubjects(source: string): Record<Purpose, string> {
  return {
    values: `tocsin.values.*.${source}`,
    // From the proxy: batches for a server to bundle. `values` covers this subject, so it needs no right of its own.
    relay: `tocsin.values.relay.${source}`,
    // From the proxy: heartbeats, and the answers to tasks.
    heartbeat: `tocsin.site.${source}.report`,
    // From the proxy: requests for its configuration.
    config: `tocsin.site.${source}.share`,
    // To the proxy: a task, or an empty message when its configuration has changed.
    notice: `tocsin.notice.${source}`,
    inbox: `_SITE.${source}`,
  };
}

/** WIRE FORMAT: on an empty notice, asks the proxy to connect again. The first release ignores it. */
export const RECONNECT_HEADER = 'Tocsin-Reconnect';

/** WIRE FORMAT: on an empty notice, names a stream that has a new leader. The first release ignores it. */
export const ELECTION_HEADER = 'Tocsin-Election';

/** The source in a heartbeat subject or a configuration subject. */
export function sourceIn(subject: string): string {
  return subject.split('.')[2]!;
}
