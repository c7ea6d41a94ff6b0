/** Everything that is to be generated, before any of it has a name or a text. */
import type { TypeIndex } from "../../internal/catalog/types.ts"
import { quoteName } from "../../internal/text/identifiers.ts"
import { compareText } from "../../internal/text/strings.ts"
import { errorNames } from "../emit/errorClasses.ts"
import type { Scalars } from "../emit/scalars.ts"
import { type Inference, inferErrors } from "../inference/errors.ts"
import type { Nulls } from "../inference/nulls/index.ts"
import type { Export } from "../names/assign.ts"
import type { Query } from "../queries/describe.ts"
import type { Selection } from "../selection.ts"
import type { Definition, Snapshot } from "../snapshot.ts"
import type { Warn } from "./callable.ts"
import { describeModels, type Models } from "./models.ts"
import { placeOf, queriesModule, queryCallables, queryOid } from "./queries.ts"
import { relationCallable } from "./relations.ts"
import { type Resolved, resolveResult, withContents } from "./results.ts"
import { inNamingOrder } from "./routineNames.ts"
import { routineCallable } from "./routines.ts"

export interface ClientOptions {
  readonly schemas: ReadonlyArray<string>
  /** There is a configuration, so rows and enums are exported, and composite arguments take plain objects. */
  readonly configured: boolean
  readonly infer: { readonly errors?: boolean; readonly nulls?: boolean }
  readonly stripPrefixes: ReadonlyArray<string>
  readonly scalars: Scalars
}

/** What was read from the database and from query files. */
export interface Findings {
  readonly snapshot: Snapshot
  readonly selection: Selection
  /** `undefined` if there is to be no module of queries. */
  readonly queries: ReadonlyArray<Query> | undefined
  /** The enums to export whether they are used or not. */
  readonly enums: ReadonlyArray<number>
  /** With `infer.nulls`. */
  readonly nulls: Nulls | undefined
  /** For the enums, and for the types of the relations, of the queries, and inside JSON and cursors. */
  readonly typeOf: TypeIndex
}

export interface Client {
  /** The schemas, and `queriesModule`. */
  readonly modules: ReadonlyArray<string>
  readonly callables: ReadonlyArray<Resolved>
  readonly models: Models
  readonly inference: Inference
  /** By the keys that `inference` uses. */
  readonly errors: ReadonlyMap<string, Export>
  /** All that needs a name, in the order in which they win clashes. */
  readonly exports: ReadonlyArray<Export>
}

/** A statement as if it were the body of a function, which is how errors are inferred. */
const asDefinition = (
  oid: number,
  signature: string,
  query: Pick<Query, "sql" | "parameters" | "searchPath">,
  comment: string | null
): Definition => ({
  oid,
  schema: "",
  name: "",
  signature,
  language: "sql",
  kind: "function",
  source: query.sql,
  parameters: query.parameters.map(({ type }) => ({ name: null, type, mode: "i", default: null })),
  returns: 0,
  returnsSet: true,
  strict: false,
  comment,
  extension: null,
  searchPath: query.searchPath,
  minArguments: query.parameters.length,
  maxArguments: query.parameters.length
})

const withStatements = ({ queries = [], selection, snapshot }: Findings): Snapshot => {
  const statements = [
    ...queries.map((query, i) => asDefinition(queryOid(i), placeOf(query), query, query.comments)),
    ...selection.relations.map((relation) => {
      const name = quoteName(relation)
      return asDefinition(-relation.oid, name, { sql: `select * from ${name}`, parameters: [], searchPath: "" }, null)
    })
  ]
  const added = statements.map((definition) => [definition.oid, definition] as const)
  return { ...snapshot, definitions: new Map([...snapshot.definitions, ...added]) }
}

export const describeClient = (findings: Findings, options: ClientOptions, warn: Warn): Client => {
  const { enums, nulls, queries, selection, snapshot, typeOf } = findings
  const { configured, infer, scalars, schemas, stripPrefixes } = options
  const context = { catalog: snapshot.catalog, nulls, scalars, typeOf, configured, warn }
  const drafts = [
    ...inNamingOrder(selection.chosen).map((chosen) => routineCallable(chosen, stripPrefixes, nulls)),
    ...selection.relations.map((relation) => relationCallable(relation, typeOf(relation.rowType), nulls)),
    ...queryCallables(queries ?? [], typeOf, nulls, warn)
  ].map((callable) => withContents(callable, context))
  const models = describeModels(drafts, enums.map(typeOf), context)
  const callables = drafts.map((callable) => resolveResult(callable, models, configured, warn))

  const roots = drafts.map(({ oid }) => oid)
  const inference = inferErrors(withStatements(findings), roots, {
    parsed: infer.errors ?? false,
    uncallable: selection.uncallable
  })
  inference.warnings.forEach(warn)
  const errors = errorNames(inference).map((request) => ({ ...request, section: "errors" as const }))
  const types = models.all
    .map(({ name }) => name)
    .toSorted((a, b) => Number(!a.given) - Number(!b.given) || compareText(a.key, b.key))
  return {
    modules: [...(queries ? [queriesModule] : []), ...[...new Set(schemas)].toSorted(compareText)],
    callables,
    models,
    inference,
    errors: new Map(errors.map((error) => [error.key, error])),
    exports: [
      ...errors.filter(({ madeUp }) => !madeUp),
      ...types,
      ...models.all.flatMap(({ input }) => input ?? []),
      ...callables.map(({ name }) => name),
      ...callables.flatMap(({ row }) => row ?? []),
      // A message may happen to spell the name of anything else.
      ...errors.filter(({ madeUp }) => madeUp)
    ]
  }
}
