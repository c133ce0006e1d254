/** A row of `sender data`, of which nothing has been checked. */
export interface SenderRow {
  readonly host?: unknown;
  readonly key?: unknown;
  readonly value?: unknown;
  readonly state?: unknown;
  readonly clock?: unknown;
  readonly ns?: unknown;
  readonly timestamp?: unknown;
  readonly source?: unknown;
  readonly severity?: unknown;
  readonly eventid?: unknown;
}

export interface TrapperRequest {
  readonly request?: unknown;
  readonly data?: unknown;
  readonly [field: string]: unknown;
}

const NUMBER_CHARACTERS = /[\d.eE+-]*/y;

/** Throws a `SyntaxError` for a body that is not a JSON object. */
export function parseRequest(body: Buffer): TrapperRequest {
  const text = body.toString();
  const request: unknown = JSON.parse(text);
  if (typeof request !== 'object' || request === null) throw new SyntaxError('the request is not a JSON object');
  const { data } = request as TrapperRequest;
  const hasBareNumber = Array.isArray(data) && data.some((row: SenderRow | null) => typeof row?.value === 'number');
  // A double would round an unquoted 18446744073709551615, and respell 1.50.
  return (hasBareNumber ? JSON.parse(quoteNumbers(text)) : request) as TrapperRequest;
}

function quoteNumbers(json: string): string {
  const pieces: string[] = [];
  let copied = 0;
  for (let at = 0, inString = false; at < json.length; at++) {
    const character = json[at]!;
    if (character === '"') inString = !inString;
    else if (inString) at += character === '\\' ? 1 : 0;
    else if (character === '-' || (character >= '0' && character <= '9')) {
      NUMBER_CHARACTERS.lastIndex = at;
      const number = NUMBER_CHARACTERS.exec(json)![0];
      pieces.push(json.slice(copied, at), `"${number}"`);
      copied = at + number.length;
      at = copied - 1;
    }
  }
  return pieces.join('') + json.slice(copied);
}

export function senderReply(processed: number, failed: number, seconds: number): object {
  const info = `processed: ${processed}; failed: ${failed}; total: ${processed + failed}; seconds spent: ${seconds.toFixed(6)}`;
  return { response: 'success', info };
}

export function failureReply(info: string): object {
  return { response: 'failed', info };
}
