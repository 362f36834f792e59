#include "emit/wiring.h"

#include "algebra/algebra.h"

static const char *fields_along(const Branch *branch, const Link *link) {
    Strings fields = {0};
    for (int i = 0; link->target && i < link->target->arrivals.count; i++) {
        if (link->sources[i] < 0)
            continue;
        const char *from = branch->fields.items[link->sources[i]].var->name;
        const char *to = link->target->arrivals.items[i]->name;
        vec_push(&fields, same_string(from, to) ? to : format("%s as %s", from, to));
    }
    return join(fields, ", ");
}

Edges edges_from(const Stage *stage) {
    const Era *era = stage->era;
    Edges edges = {0};
    vec_each (i, stage->branches) {
        const Branch *branch = stage->branches.items[i];
        bool repeats = era->can_repeat || !era->length;
        for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
            const Link *link = &branch->links[kind];
            bool shown = kind == NEXT_SAME_ERA ? repeats || !branch->leaves_period
                                               : branch->leaves_period && era->length;
            const char *when = "";
            if (branch->leaves_period && link->target)
                when = kind == NEXT_SAME_ERA ? " in the next period"
                                             : format(" in the first period of %s", link->target->era->name);
            else if (branch->leaves_period && repeats)
                when = ", after the last period";
            if (shown)
                vec_push(&edges, (Edge){branch, link, link->target, when, fields_along(branch, link)});
        }
    }
    return edges;
}

const char *describe_length(const Era *era) {
    double length = era->length ? expr_evaluate(era->length) : 0;
    return !era->length ? "for ever" : length == 1 ? "once" : format("%g times", length);
}
