/** The releases whose own tests `npm run check:released` runs against today's code. */

export interface Release {
  readonly commit: string
  /** Tests that import internal modules, which were never promised: a file, or `file > start of a test's name`. */
  readonly internal: ReadonlyArray<string>
  /** Tests of the public API that must now fail, each because it asserts a refusal or a wrong result since corrected. */
  readonly excused: Readonly<Record<string, string>>
  /** Arguments of `simpycity generate` that must still give what that release has committed. */
  readonly generate: string
}

export const releases: ReadonlyArray<Release> = [
  {
    commit: "e2e4d92",
    internal: [
      "test/internal/text/dsn.test.ts",
      "test/internal/text/fuzz.test.ts",
      "test/internal/connection/settings.test.ts",
      "test/generator/sources.test.ts > a file with",
      "test/generator/sources.test.ts > a legacy code page",
      "test/generator/sources.test.ts > a folder is read in natural order",
      "test/generator/foreign.test.ts > the number of catalog queries"
    ],
    excused: {},
    generate: "--from examples/ledger/migrations --schema ledger --out examples/ledger/db"
  }
]
