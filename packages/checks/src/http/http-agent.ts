import { parseJsonDocument, printJson, Xml } from '@tocsin/formats';
import { Cookies, findHeader, type HttpReply, sendHttp } from '@tocsin/http-client';
import { type Check, PostType, REQUEST_METHODS, RetrieveMode } from '@tocsin/model';
import type { PollResult } from '../poller.ts';
import { connectionOf, contentOf, statusError, withQuery } from './settings.ts';

const CONTENT_TYPES: Readonly<Record<number, string>> = {
  [PostType.JSON]: 'application/json',
  [PostType.XML]: 'application/xml',
};

/** Polls an HTTP agent item. */
export async function httpCheck(
  { settings: item, timeoutSeconds }: Check,
  keysDir: string | undefined,
): Promise<PollResult> {
  const {
    url,
    query_fields: query,
    headers,
    posts,
    post_type: postType,
    retrieve_mode: mode,
    authtype,
    username,
    password,
  } = item!;
  const method = REQUEST_METHODS[item!.request_method]!;
  const type = headers.some(({ name }) => name.toLowerCase() === 'content-type') ? undefined : CONTENT_TYPES[postType];
  const reply = await sendHttp({
    ...(await connectionOf(item!, authtype, username, password, keysDir)),
    url: withQuery(url, query),
    method,
    headers: [
      ...(type ? [['Content-Type', type] as const] : []),
      ...headers.map(({ name, value }) => [name, value] as const),
    ],
    body: method === 'HEAD' || (method === 'GET' && posts === '') ? undefined : posts,
    timeoutMs: timeoutSeconds * 1000,
    followsRedirects: item!.follow_redirects === 1,
    cookies: new Cookies(),
  });
  const error = statusError(item!.status_codes, reply);
  if (error) return { error: `The ${error}.` };
  return { value: item!.output_format === 0 ? contentOf(mode, reply) : asJson(mode, reply) };
}

function asJson(mode: number, reply: HttpReply): string {
  const header = `"header":${JSON.stringify({ [reply.statusLine]: '', ...Object.fromEntries(reply.headers) })}`;
  const body = `"body":${bodyAsJson(reply)}`;
  if (mode === RetrieveMode.body) return `{${body}}`;
  return mode === RetrieveMode.headers ? `{${header}}` : `{${header},${body}}`;
}

function bodyAsJson(reply: HttpReply): string {
  try {
    return /xml/.test(findHeader(reply, 'content-type') ?? '')
      ? printJson(Xml.with(reply.body, (xml) => xml.toJson()))
      : printJson(parseJsonDocument(reply.body));
  } catch {
    return JSON.stringify(reply.body);
  }
}
