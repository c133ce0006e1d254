export const CONFIGURATION = [];
