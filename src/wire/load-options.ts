/** What a worker needs to know to load its module, besides the file and the export's name. */
export interface LoadOptions {
  /** The program's entry file, and the files of the workers between it and this one. */
  readonly startedBy?: readonly string[];
  /** The path as the caller wrote it and the working directory, if the path was relative. */
  readonly relative?: { readonly path: string; readonly cwd: string };
  /** Present for a defined worker. */
  readonly defined?: {
    /** Its name in the pool. */
    readonly name: string;
    /** Whether the module's path, with no export name, would also select it. */
    readonly isOnlyExport: boolean;
    readonly fingerprint: Fingerprint;
    /** The program's command-line arguments. */
    readonly args: string[];
  };
}

/** A place in a file as it is on the disk. Both numbers start at 1. */
export interface FilePosition {
  readonly line: number;
  readonly column: number;
}

export type Bundler = 'webpack' | 'Next.js' | 'Vite';

/** Describes one call of `defineWorker` on the main thread, so that a worker can find its own run of that call. */
export interface Fingerprint {
  /** The calls in the worker's file that led to `defineWorker`, innermost first. */
  readonly site: readonly FilePosition[];
  /** When the file was last modified, as of the call. */
  readonly modifiedAt: number | undefined;
  /** The tool that built the call, if it left the source's location in `import.meta`. */
  readonly bundler: Bundler | undefined;
  /** The function's source text and name. */
  readonly text: string;
  readonly name: string;
  /** A loop makes `count` definitions at one site, and this is number `index` of them. */
  readonly index: number;
  readonly count: number;
}
