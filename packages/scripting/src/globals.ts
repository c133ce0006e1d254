/** The only way to call out of the sandbox. Arguments and results are JSON; a result `{error}` is thrown. */
type NativeBridge = (name: string, json: string) => string;

/**
 * Defines Zabbix's globals. The sandbox evaluates this function's source, so it must not refer to anything outside
 * itself.
 */
export function installGlobals(bridge: NativeBridge): void {
  const { parse, stringify } = JSON;

  function call(name: string, ...parameters: unknown[]): unknown {
    const serializable = parameters.map((parameter) =>
      ArrayBuffer.isView(parameter)
        ? { bytes: Array.from(new Uint8Array(parameter.buffer, parameter.byteOffset, parameter.byteLength)) }
        : parameter,
    );
    const { result, error } = parse(bridge(name, stringify(serializable))) as { result?: unknown; error?: string };
    if (error !== undefined) throw new Error(error);
    return result;
  }

  const native =
    (name: string) =>
    (...parameters: unknown[]): unknown =>
      call(name, ...parameters);
  const logAt =
    (level: number) =>
    (text: unknown): unknown =>
      call('log', level, String(text));
  let sessions = 0;

  function HttpRequest(this: Record<string, unknown>): void {
    const settings = { session: ++sessions, headers: [] as string[], proxy: '', login: [] as unknown[] };
    let lastReply = { status: 0, statusLine: '', headers: [] as [string, string][], body: '' };
    const send = (method: string, url: unknown, body?: unknown): string => {
      const content = typeof body === 'number' ? String(body) : body;
      lastReply = call('http', method, String(url), content, settings) as typeof lastReply;
      return lastReply.body;
    };
    const methods: Record<string, unknown> = {
      addHeader(line: unknown) {
        settings.headers.push(String(line));
      },
      clearHeader() {
        settings.headers = [];
      },
      setProxy(proxy: unknown) {
        settings.proxy = String(proxy);
      },
      setHttpAuth(...login: unknown[]) {
        settings.login = login;
      },
      customRequest: send,
      getStatus: () => lastReply.status,
      getHeaders(asLists?: boolean) {
        const headers: Record<string, unknown> = { [lastReply.statusLine]: asLists ? [''] : '' };
        for (const [name, value] of lastReply.headers)
          headers[name] = asLists ? [...((headers[name] as string[] | undefined) ?? []), value] : value;
        return headers;
      },
    };
    for (const name of ['get', 'post', 'put', 'patch', 'delete', 'head', 'options', 'trace', 'connect']) {
      methods[name] = (url: unknown, body: unknown) => send(name.toUpperCase(), url, body);
    }
    // Before Zabbix 5.4, the names began with a capital.
    for (const [name, method] of Object.entries(methods))
      this[name] = this[name[0]!.toUpperCase() + name.slice(1)] = method;
    this.Status = methods.getStatus;
  }

  const log = (level: unknown, text: unknown): unknown => logAt(Number(level))(text);
  const withRestoredCharacters =
    (encode: (text: string) => string) =>
    (text: unknown): string =>
      encode(/[\ue000-\uf8ff]/.test(String(text)) ? (call('decode', text) as string) : String(text));
  Object.assign(globalThis, {
    Zabbix: { log, Log: log, sleep: native('sleep') },
    console: { log: logAt(4), warn: logAt(3), error: logAt(2) },
    XML: { query: native('xmlQuery'), toJson: native('xmlToJson'), fromJson: native('xmlFromJson') },
    HttpRequest,
    CurlHttpRequest: HttpRequest,
    HTTPAUTH_NONE: 0,
    HTTPAUTH_BASIC: 1,
    HTTPAUTH_DIGEST: 2,
    HTTPAUTH_NEGOTIATE: 4,
    HTTPAUTH_NTLM: 8,
    TextEncoder: class {
      encode = (text: unknown): Uint8Array => Uint8Array.from(call('bytes', text) as number[]);
    },
    TextDecoder: class {
      decode = native('decode');
    },
    encodeURI: withRestoredCharacters(encodeURI),
    encodeURIComponent: withRestoredCharacters(encodeURIComponent),
    ...Object.fromEntries(['btoa', 'atob', 'md5', 'sha256', 'hmac', 'sign'].map((name) => [name, native(name)])),
  });
}
