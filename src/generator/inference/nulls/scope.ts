/** What the analysis of one body carries from node to node. */
import type { Node } from "libpg-query"
import type { Catalog } from "../../catalog/catalog.ts"
import type { Resolver, SearchPath } from "../../catalog/names.ts"
import type { Relation } from "../../catalog/relations.ts"
import type { Parser } from "../../parsing/parser.ts"
import type { Definition } from "../../snapshot.ts"
import type { Conversions } from "./values/conversions.ts"
import type { Types } from "./values/types.ts"
import type { Facts, Field, Value } from "./values/value.ts"

/** What is proved of a routine or view, whoever uses it. */
export interface Summary {
  /** The result, each element of a set, or each row of a view. */
  readonly result: Value
  /** The inputs that it is prepared to find NULL. */
  readonly expectsNull: ReadonlySet<number>
}

export interface World {
  readonly catalog: Catalog
  readonly parser: Parser
  readonly types: Types & Conversions
  readonly definitions: ReadonlyMap<number, Definition>
  readonly routinesNamed: Resolver<Definition>
  /** The names that some routine gives to a temporary table or view, which hides any other. */
  readonly temporary: ReadonlySet<string>
  /** Some routine sets `search_path` as it runs, so that no routine's own setting is sure to last. */
  readonly changesPath: boolean
  readonly summaryOf: (subject: Definition | Relation) => Summary
}

export interface Rows {
  /** `undefined` if even their number is unknown. */
  readonly columns: ReadonlyArray<Field> | undefined
  /** There is at least one row. */
  readonly some: boolean
}

export const unknownRows: Rows = { columns: undefined, some: false }

export interface Analysis extends World {
  readonly path: SearchPath
  /** Of a materialized view, whose rows may be older than any constraint or definition. */
  readonly stale: boolean
  readonly expectNull: (value: Value) => void
  /** Expressions and queries hold each other, so each reaches the other through here. */
  readonly evaluate: (node: Node | undefined, scope: Scope) => Value
  readonly query: (node: Node | undefined, scope: Scope) => Rows
}

/** An item of `FROM` that a name can qualify. */
export interface Source {
  readonly name: string | undefined
  readonly schema?: string | undefined
  readonly row: Value
  /** A table has system columns. The name of a function that returns no row type means its one column. */
  readonly form?: "table" | "scalar" | undefined
}

export interface From {
  readonly sources: ReadonlyArray<Source>
  /** What `*` and an unqualified name see. */
  readonly columns: ReadonlyArray<Field>
  /** There may be more columns than these. */
  readonly open: boolean
  readonly some: boolean
}

/** One query among those that enclose an expression. */
export interface Level {
  readonly from: From
  readonly outer: Level | undefined
  readonly depth: number
}

/** The select list that an expression is in. */
export interface Projection {
  /** Where the arguments of aggregates and of window functions are evaluated. */
  readonly input: Scope
  readonly output: Scope
  readonly groupsHaveRows: boolean
  readonly windows: ReadonlyArray<Node>
  /** Not NULL unless one set-returning function ends before another, and is padded. */
  readonly unpadded: Value
  /** Filled in while the list is evaluated. */
  readonly seen: { aggregate: boolean; sets: number }
}

export interface Variables {
  /** By its dotted name, or as `$1`. */
  readonly read: (names: ReadonlyArray<string>) => Value | undefined
  /** Which is meant by a name that is both. */
  readonly winner: "column" | "variable" | undefined
}

export interface Scope {
  readonly analysis: Analysis
  readonly known: Facts
  readonly variables: Variables
  readonly ctes?: ReadonlyMap<string, Rows> | undefined
  readonly level?: Level | undefined
  readonly projection?: Projection | undefined
  /** Collects the depths of the levels whose columns an aggregate's arguments read. */
  readonly depths?: Set<number> | undefined
}

/** In dynamic SQL, the name put for a name or constant that is known only when it runs. */
export const hole = "simpycity hole"

export const noVariables: Variables = { read: () => undefined, winner: undefined }

export const evaluate = (node: Node | undefined, scope: Scope): Value => scope.analysis.evaluate(node, scope)

export const evaluateAll = (nodes: ReadonlyArray<Node> | undefined, scope: Scope): ReadonlyArray<Value> =>
  (nodes ?? []).map((node) => evaluate(node, scope))

/** The scope of a query with this `FROM`, inside `scope`. */
export const enter = (scope: Scope, from: From): Scope => ({
  ...scope,
  level: { from, outer: scope.level, depth: (scope.level?.depth ?? 0) + 1 },
  projection: undefined
})
