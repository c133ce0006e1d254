import { Forbidden, InvalidInput } from '@tocsin/model';

export const ERRORS = {
  parse: { code: -32_700, message: 'Parse error.' },
  request: { code: -32_600, message: 'Invalid request.' },
  method: { code: -32_601, message: 'Method not found.' },
  params: { code: -32_602, message: 'Invalid params.' },
  application: { code: -32_500, message: 'Application error.' },
  system: { code: -32_400, message: 'System error.' },
} as const;

export class ApiError extends Error {
  constructor(
    readonly kind: keyof typeof ERRORS,
    data: string,
  ) {
    super(data);
  }
}

/** Undefined for an error that is not the caller's fault. */
export function asApiError(error: unknown): ApiError | undefined {
  if (error instanceof InvalidInput)
    return new ApiError(
      error instanceof Forbidden ? 'application' : 'params',
      error.message.replace(/(?<![.?])$/, '.'),
    );
  return error instanceof ApiError ? error : undefined;
}
