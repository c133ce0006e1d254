/** The one way out of the sandbox. Arguments and results are JSON, and a result `{error}` is thrown. */
type Gate = (name: string, json: string) => string;

/** Runs inside the sandbox, from its own text, so it can use nothing from outside itself. */
export function installGlobals(gate: Gate): void {
  const { parse, stringify } = JSON;

  function call(name: string, ...parameters: unknown[]): unknown {
    const plain = parameters.map((each) =>
      ArrayBuffer.isView(each)
        ? { bytes: Array.from(new Uint8Array(each.buffer, each.byteOffset, each.byteLength)) }
        : each,
    );
    const { result, error } = parse(gate(name, stringify(plain))) as { result?: unknown; error?: string };
    if (error !== undefined) throw new Error(error);
    return result;
  }

  const outside =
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
    let last = { status: 0, statusLine: '', headers: [] as [string, string][], body: '' };
    const send = (method: string, url: unknown, body?: unknown): string =>
      (last = call(
        'http',
        method,
        String(url),
        typeof body === 'number' ? String(body) : body,
        settings,
      ) as typeof last).body;
    const methods: Record<string, unknown> = {
      addHeader: (line: unknown) => void settings.headers.push(String(line)),
      clearHeader: () => void settings.headers.splice(0),
      setProxy: (proxy: unknown) => void (settings.proxy = String(proxy)),
      setHttpAuth: (...login: unknown[]) => void (settings.login = login),
      customRequest: send,
      getStatus: () => last.status,
      getHeaders(asLists?: boolean) {
        const found: Record<string, unknown> = { [last.statusLine]: asLists ? [''] : '' };
        for (const [name, value] of last.headers)
          found[name] = asLists ? [...((found[name] as string[] | undefined) ?? []), value] : value;
        return found;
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
  const encoding =
    (encode: (text: string) => string) =>
    (text: unknown): string =>
      encode(/[\ue000-\uf8ff]/.test(String(text)) ? (call('same', text) as string) : String(text));
  Object.assign(globalThis, {
    Zabbix: { log, Log: log, sleep: outside('sleep') },
    console: { log: logAt(4), warn: logAt(3), error: logAt(2) },
    XML: { query: outside('xmlQuery'), toJson: outside('xmlToJson'), fromJson: outside('xmlFromJson') },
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
      decode = outside('same');
    },
    encodeURI: encoding(encodeURI),
    encodeURIComponent: encoding(encodeURIComponent),
    ...Object.fromEntries(['btoa', 'atob', 'md5', 'sha256', 'hmac', 'sign'].map((name) => [name, outside(name)])),
  });
}
