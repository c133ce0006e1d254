export const REQUESTS = [];
