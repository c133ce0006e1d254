import { AuthError, type AuthFailure } from '@tocsin/auth';
import { Forbidden, InvalidInput } from '@tocsin/model';
import { ReadRefused } from '@tocsin/storage';

/** The JSON-RPC error codes, with Zabbix's wording. */
const ERRORS = {
  parse: { code: -32_700, message: 'Parse error.' },
  request: { code: -32_600, message: 'Invalid request.' },
  method: { code: -32_601, message: 'Method not found.' },
  params: { code: -32_602, message: 'Invalid params.' },
  application: { code: -32_500, message: 'Application error.' },
  system: { code: -32_400, message: 'System error.' },
} as const;

/** Clients log in again when they read exactly "Not authorized." or "Session terminated, re-login, please.". */
const AUTH_ERRORS: Readonly<Record<AuthFailure, readonly [kind: keyof typeof ERRORS, data: string]>> = {
  'invalid credentials': ['application', 'Incorrect user name or password, or the user is disabled.'],
  'locked out': ['application', 'There have been too many failed logins. Try again later.'],
  'too many logins': ['application', 'Too many logins are in progress. Try again shortly.'],
  'sessions unreachable': ['system', 'The server cannot reach NATS, which stores the sessions. Try again later.'],
  'invalid token': ['params', 'Not authorized.'],
  'token expired': ['application', 'API token expired.'],
  'session ended': ['params', 'Session terminated, re-login, please.'],
};

/** An error reply. Its message becomes the `data` of the JSON-RPC error. */
export class ApiError extends Error {
  constructor(
    readonly kind: keyof typeof ERRORS,
    data: string,
  ) {
    super(data);
  }
}

export function serverIsBusy(): ApiError {
  return new ApiError('application', 'Too many large requests are waiting. Try again shortly.');
}

export function errorReply(id: unknown, error: ApiError): object {
  return { jsonrpc: '2.0', error: { ...ERRORS[error.kind], data: error.message }, id };
}

/** The reply for an error that the caller caused, or undefined for any other error. */
export function asApiError(error: unknown): ApiError | undefined {
  if (error instanceof AuthError) return new ApiError(...AUTH_ERRORS[error.reason]);
  if (error instanceof ReadRefused) return new ApiError('application', error.message);
  if (error instanceof InvalidInput)
    return new ApiError(
      error instanceof Forbidden ? 'application' : 'params',
      error.message.replace(/(?<![.?])$/, '.'),
    );
  return error instanceof ApiError ? error : undefined;
}
