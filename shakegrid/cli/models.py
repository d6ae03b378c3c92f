"""`shakegrid models`."""

import click


@click.command("models")
@click.argument("specs", metavar="[ID]...", nargs=-1)
def command(specs: tuple[str, ...]) -> None:
    """List the ground-motion models, or describe some.

    An ID is a model, a set such as nga-west2, or a trained file.
    """
    from shakegrid.models.descriptions import describe_model, list_models
    from shakegrid.models.registry import load_models

    click.echo("\n\n".join(map(describe_model, load_models(specs))) if specs else list_models())
