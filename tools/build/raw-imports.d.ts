/** A file's text, inlined by the bundler. */
declare module '*?raw' {
  const text: string;
  export default text;
}

/** A module of TypeScript as text that a browser can run. */
declare module '*?script' {
  const text: string;
  export default text;
}
