export type ApiCall = <Result>(method: string, params: object) => Promise<Result>;

/** The API has answered, and said no. Any other failure ends the run, which can be resumed. */
export class ApiRefusal extends Error {}
