export const reasonFor = () => undefined;
export function deliberate() {}
