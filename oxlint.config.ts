import { defineConfig, type OxlintOverride } from "oxlint"

const pure = ["core", "text", "catalog", "codec", "plan"]

/** The folders of `src/internal`, each with those that it may import from. docs/architecture.md says why. */
const layers: Record<string, ReadonlyArray<string>> = {
  core: [],
  text: ["core"],
  catalog: ["core", "text"],
  codec: ["core", "text", "catalog"],
  plan: ["core", "text", "catalog", "codec"],
  exceptable: ["core", "text"],
  model: ["core", "text"],
  driver: ["core", "text", "catalog"],
  failure: [...pure, "driver"],
  transaction: [...pure, "driver", "failure"],
  call: [...pure, "driver", "failure", "transaction"],
  backend: [...pure, "driver", "failure", "transaction", "call"],
  connection: ["core", "text", "catalog", "driver", "transaction", "backend"],
  embedded: ["core", "driver", "connection"]
}

interface Pattern {
  readonly group: Array<string>
  readonly message: string
  readonly allowTypeImports?: boolean
}

const restrict = (files: string, ...patterns: Array<Pattern>): OxlintOverride => ({
  files: [files],
  rules: { "no-restricted-imports": ["error", { patterns }] }
})

const driver: Pattern = {
  group: ["@effect/sql-pg", "@effect/sql-pg/*"],
  message: "Only internal/driver and internal/connection touch the driver."
}

const inLayer = ([name, allowed]: [string, ReadonlyArray<string>]): OxlintOverride => {
  const others = Object.keys(layers).filter((other) => other !== name && !allowed.includes(other))
  const order: Pattern = {
    group: [...others.map((other) => `../${other}/**`), "../../**"],
    message: `${name} may import only from: ${allowed.join(", ") || "Effect"}. See docs/architecture.md.`
  }
  return restrict(`src/internal/${name}/**`, order, ...(["driver", "connection"].includes(name) ? [] : [driver]))
}

export default defineConfig({
  plugins: ["typescript", "unicorn", "oxc", "import"],
  categories: { correctness: "error" },
  rules: {
    "typescript/no-explicit-any": "error",
    eqeqeq: "error",
    "prefer-const": "error",
    "import/no-duplicates": "error",
    "import/no-cycle": ["error", { ignoreTypes: false }]
  },
  overrides: [
    ...Object.entries(layers).map(inLayer),
    restrict(
      "src/*.ts",
      { group: ["./generator/**", "./cli/**"], message: "The library never loads the generator or the command line." },
      { ...driver, allowTypeImports: true }
    ),
    restrict(
      "src/migrations/**",
      { group: ["**/generator/**", "**/cli/**"], message: "simpycity/testing reads migrations without the generator." },
      driver
    ),
    restrict("src/testing/**", { group: ["**/generator/**", "**/cli/**"], message: "Tests need no generator." }),
    restrict("src/generator/**", { group: ["**/cli/**"], message: "The generator knows no command line." }, driver)
  ]
})
