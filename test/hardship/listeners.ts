export const LISTENERS = [];
