import { z } from 'zod';
import { INTERVAL_RANGE } from '../duration.ts';
import { Entity, type RowOf } from '../entity.ts';
import {
  choice,
  flag,
  integer,
  nonEmptyList,
  nonEmptyText,
  optional,
  optionalText,
  owner,
  reference,
  required,
  text,
} from '../field.ts';
import { mapKeyParameters } from '../item-key.ts';
import { duration, hasMacro, pairs, Status, tags, uuid } from './common.ts';

export const HttpAuth = { none: 0, basic: 1, NTLM: 2, Kerberos: 3, digest: 4 } as const;
export const RetrieveMode = { body: 0, headers: 1, both: 2 } as const;
export const PostType = { raw: 0, JSON: 2, XML: 3 } as const;
export const REQUEST_METHODS = ['GET', 'POST', 'PUT', 'HEAD'] as const;

const statusCodes = text(255).refine(
  (codes) => hasMacro(codes) || /^(\s*\d+\s*(-\s*\d+\s*)?(,|$))*$/.test(codes),
  'must be codes such as 200,210-299',
);

const connectionFields = {
  http_proxy: optionalText(255),
  headers: optional(pairs, []),
  verify_peer: optional(flag, 0),
  verify_host: optional(flag, 0),
  ssl_cert_file: optionalText(255),
  ssl_key_file: optionalText(255),
  ssl_key_password: optionalText(255, { secret: true }),
};

/** The item fields that only HTTP agent items use. */
export const httpFields = {
  ...connectionFields,
  url: optionalText(2048),
  query_fields: optional(pairs, []),
  request_method: optional(choice({ GET: 0, POST: 1, PUT: 2, HEAD: 3 }), 0),
  post_type: optional(choice(PostType), PostType.raw),
  posts: optionalText(65_535),
  status_codes: optional(statusCodes, '200'),
  follow_redirects: optional(flag, 1),
  retrieve_mode: optional(choice(RetrieveMode), RetrieveMode.body),
  output_format: optional(choice({ raw: 0, JSON: 1 }), 0),
  allow_traps: optional(flag, 0, { overridable: true }),
};

const step = z.object({
  name: nonEmptyText(64),
  no: integer(1, 2 ** 31).optional(),
  url: nonEmptyText(2048),
  query_fields: pairs.default([]),
  /** A raw body, or form fields. */
  posts: z.union([text(65_535), pairs]).default(''),
  variables: pairs.default([]),
  headers: pairs.default([]),
  follow_redirects: flag.default(1),
  retrieve_mode: choice(RetrieveMode).default(RetrieveMode.body),
  timeout: duration({ min: '1s', max: '1h' }).default('15s'),
  required: text(255).default(''),
  status_codes: statusCodes.default(''),
});

const steps = nonEmptyList(step)
  .refine((all) => new Set(all.map(({ name }) => name)).size === all.length, 'two steps have the same name')
  .transform((all): readonly z.infer<typeof step>[] =>
    all.toSorted((a, b) => (a.no ?? 0) - (b.no ?? 0)).map((given, index) => ({ ...given, no: index + 1 })),
  );

export const httptest = new Entity(
  'web scenario',
  {
    hostid: owner('host'),
    templateid: reference('httptest', 'cascade', { managed: true }),
    name: required(nonEmptyText(64)),
    delay: optional(duration(INTERVAL_RANGE), '1m', { overridable: true }),
    retries: optional(integer(1, 10), 1, { overridable: true }),
    status: optional(choice(Status), Status.enabled, { overridable: true }),
    agent: optional(text(255), 'Zabbix'),
    variables: optional(pairs, []),
    authentication: optional(choice(HttpAuth), HttpAuth.none),
    http_user: optionalText(255),
    http_password: optionalText(255, { secret: true }),
    ...connectionFields,
    steps: required(steps, { nested: true }),
    tags,
    uuid,
  },
  { namedBy: 'name', inherits: true },
);

export type WebScenario = RowOf<typeof httptest>;

/** The key of a `web.test.*` item of a scenario, or of one of its steps. */
export function webKey(measure: 'fail' | 'error' | 'in' | 'time' | 'rspcode', scenario: string, stepName = ''): string {
  const rest = { fail: '', error: '', in: ',2,bps', time: ',2,resp', rspcode: ',2' }[measure];
  return mapKeyParameters(`web.test.${measure}[1${rest}]`, (part) =>
    part === '1' ? scenario : part === '2' ? stepName : part,
  );
}
