/** Why something is so: a code for programs, and words for people. Code never branches on the words. */
export interface Reason {
  code: string;
  message: string;
}
