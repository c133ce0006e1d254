import { Cookies, findHeader, type HttpReply, sendHttp } from '@tocsin/http-client';
import { PostType, REQUEST_METHODS, RetrieveMode } from '@tocsin/model';
import { convertToJson } from '../parsers/document-jobs.ts';
import type { ParserPool } from '../parsers/pool.ts';
import type { PollResult, PollTarget } from '../poller.ts';
import { connectionOf, contentOf, statusError, withQuery } from './settings.ts';

const CONTENT_TYPES: Readonly<Record<number, string>> = {
  [PostType.JSON]: 'application/json',
  [PostType.XML]: 'application/xml',
};

/** A body up to this length is converted in a millisecond or two, which is not worth a thread. */
const SMALL_BODY_LENGTH = 16 * 1024;

/** Polls an HTTP agent item. */
export async function httpCheck(
  { plan, check: { settings: item, timeoutSeconds } }: PollTarget,
  keysDir: string | undefined,
  parsers: ParserPool,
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
  if (item!.output_format === 0) return { value: contentOf(mode, reply) };
  const fields: string[] = [];
  if (mode !== RetrieveMode.body)
    fields.push(`"header":${JSON.stringify({ [reply.statusLine]: '', ...Object.fromEntries(reply.headers) })}`);
  if (mode !== RetrieveMode.headers) fields.push(`"body":${await bodyAsJson(reply, plan.host, parsers)}`);
  return { value: `{${fields.join()}}` };
}

async function bodyAsJson(reply: HttpReply, host: string, parsers: ParserPool): Promise<string> {
  const document = { text: reply.body, isXml: /xml/.test(findHeader(reply, 'content-type') ?? '') };
  const { length } = reply.body;
  return length <= SMALL_BODY_LENGTH ? convertToJson(document) : parsers.run(host, 'convertToJson', document, length);
}
