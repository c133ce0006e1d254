/** Calls one API method, and resolves with its result. */
export type ApiCall = <Result>(method: string, params: object) => Promise<Result>;

/** The API answered with an error about this request. A network or server failure is a StartupError instead. */
export class ApiResponseError extends Error {}
